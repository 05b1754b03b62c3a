# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [locators.yaml, retrainer.yaml, service.yaml]
images:
  - {name: geolocd, newName: geolocd, newTag: 0.1.0} # Set newName to where you pushed the image.
# The map's name takes a hash of the file, so a change of settings restarts the pods.
configMapGenerator:
  - {name: geoloc, files: [config.yaml]}
