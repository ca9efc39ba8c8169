apiVersion: apps/v1
kind: Deployment
metadata:
  name: lanebook-server
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: server}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: server}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # Longer than the pause before the stop and the drain together.
      terminationGracePeriodSeconds: 35
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: server}
      containers:
        - name: server
          image: lanebook
          args: [lanebook-server, --drain-timeout, 20s]
          env:
            - name: STORE_PASSWORD
              valueFrom:
                secretKeyRef: {name: lanebook-store, key: password}
            - name: LANEBOOK_REDIS_URL
              value: redis://:$(STORE_PASSWORD)@lanebook-store:6379/0
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          # A server loads every reservation before it is ready. It gets ten minutes.
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          # This ignores the store, whose outage a restart would not mend.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            # New connections still arrive until every node has dropped the pod from the service.
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
            # The whole folder: a subPath mount would never see a token revoked.
            - {name: tokens, mountPath: /etc/lanebook, readOnly: true}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 256Mi}
        - name: tokens
          secret:
            secretName: lanebook-tokens
            items:
              - {key: tokens, path: tokens}
---
apiVersion: v1
kind: Service
metadata:
  name: lanebook
spec:
  selector: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: server}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: grpc}
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lanebook-server
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: server}
