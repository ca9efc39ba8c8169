# A change needs the primary and one replica, and a failover needs two Sentinels.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lanebook-store
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: store}
