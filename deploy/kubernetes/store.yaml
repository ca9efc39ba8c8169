apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lanebook-store
spec:
  serviceName: lanebook-store
  # A second would be a separate store, and not a replica.
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: store}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: store}
    spec:
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        runAsGroup: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: store
          image: valkey/valkey:9.1
          # Settings come on standard input, which keeps the password off the command line.
          command:
            - sh
            - -c
            - |
              exec valkey-server - <<END
              bind 0.0.0.0
              port 6379
              requirepass "$REDISCLI_AUTH"
              dir /data
              save ""
              appendonly yes
              appendfsync always
              maxmemory 2gb
              maxmemory-policy noeviction
              END
          env:
            - name: REDISCLI_AUTH
              valueFrom:
                secretKeyRef: {name: lanebook-store, key: password}
          ports:
            - {name: store, containerPort: 6379}
          # A store that is loading its data refuses a ping, and must not be restarted for that.
          readinessProbe:
            exec:
              command: [valkey-cli, -e, -h, 127.0.0.1, -p, "6379", ping]
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            tcpSocket: {port: store}
            failureThreshold: 6
          resources:
            # Rewriting the log forks the store, which can double its memory.
            requests: {cpu: 500m, memory: 2Gi}
            limits: {memory: 5Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: lanebook-store
spec:
  selector: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: store}
  ports:
    - {name: store, port: 6379, targetPort: store}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: lanebook-store
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: store}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: lanebook}
      ports:
        - port: store
