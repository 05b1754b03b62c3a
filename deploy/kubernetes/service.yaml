# Headless, so that Prometheus can find each pod in DNS. The page has no login: reach it with kubectl port-forward.
apiVersion: v1
kind: Service
metadata:
  name: geoloc
spec:
  clusterIP: None
  publishNotReadyAddresses: true # A pod in trouble is the one whose metrics matter.
  selector: {app.kubernetes.io/name: geoloc}
  ports:
    - {name: http, port: 9464, targetPort: http}
