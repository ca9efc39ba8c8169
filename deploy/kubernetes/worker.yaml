apiVersion: apps/v1
kind: Deployment
metadata:
  name: lanebook-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: worker}
    spec:
      # On SIGTERM a worker hands its jobs back, without finishing them.
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: lanebook
          args: [lanebook-worker, --concurrency, "1"]
          env:
            - name: STORE_PASSWORD
              valueFrom:
                secretKeyRef: {name: lanebook-store, key: password}
            - name: LANEBOOK_REDIS_URL
              value: redis://:$(STORE_PASSWORD)@lanebook-store:6379/0
          ports:
            - {name: probe, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: probe}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: probe}
            timeoutSeconds: 5
          # This fails only if the worker hangs, and not while it waits for the store.
          livenessProbe:
            httpGet: {path: /healthz, port: probe}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 256Mi}
