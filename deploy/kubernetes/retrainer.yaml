# A second replica is a standby. Training is what needs the memory: raise it with the size of a window.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: geoloc-retrainer
spec:
  serviceName: geoloc
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: geoloc, app.kubernetes.io/component: retrainer}
  template:
    metadata:
      labels: {app.kubernetes.io/name: geoloc, app.kubernetes.io/component: retrainer}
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
        - name: retrainer
          image: geolocd
          args: [run, --role, retrainer, --config, /etc/geoloc/config.yaml]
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
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/geoloc, readOnly: true}
            - {name: compiled, mountPath: /var/cache/geoloc}
            - {name: tmp, mountPath: /tmp}
            - {name: state, mountPath: /var/lib/geoloc}
      volumes:
        - {name: config, configMap: {name: geoloc}}
        - {name: compiled, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 10Gi}}
