apiVersion: apps/v1
kind: Deployment
metadata:
  name: geoloc-locator
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: geoloc, app.kubernetes.io/component: locator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: geoloc, app.kubernetes.io/component: locator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: locator
          image: geolocd
          args: [run, --role, locator, --config, /etc/geoloc/config.yaml]
          envFrom:
            - secretRef: {name: geoloc, optional: true}
          ports:
            - {name: http, containerPort: 9464}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          # /healthz also fails while Kafka is away, which the daemon waits out. So restart only after ten minutes.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            periodSeconds: 30
            failureThreshold: 20
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/geoloc, readOnly: true}
            - {name: compiled, mountPath: /var/cache/geoloc}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: config, configMap: {name: geoloc}}
        - {name: compiled, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: geoloc-locator
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: geoloc-locator}
  minReplicas: 2
  maxReplicas: 4 # The input's partitions. A locator past that number has nothing to read.
  metrics:
    - type: Resource
      resource: {name: cpu, target: {type: Utilization, averageUtilization: 70}}
  behavior:
    scaleUp: {stabilizationWindowSeconds: 120} # A new pod is busy compiling at first.
