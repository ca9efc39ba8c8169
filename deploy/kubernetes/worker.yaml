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
        # It has no port to probe. It exits if it fails, and loses its jobs to others if it hangs.
        - name: worker
          image: lanebook
          args: [lanebook-worker, --concurrency, "1"]
          env:
            - name: STORE_PASSWORD
              valueFrom:
                secretKeyRef: {name: lanebook-store, key: password}
            - name: LANEBOOK_REDIS_URL
              value: redis://:$(STORE_PASSWORD)@lanebook-store:6379/0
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
