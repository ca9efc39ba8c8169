# The manifests of ../kubernetes, with three stores that each have a Sentinel beside them.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../kubernetes
  - store-budget.yaml
configMapGenerator:
  - name: lanebook-store-scripts
    files: [store.sh, sentinel.sh]
patches:
  - target: {kind: StatefulSet}
    path: store-patch.yaml
  # Each store has a name of its own, which resolves while it loads too.
  - target: {kind: Service, name: lanebook-store}
    patch: |
      - {op: add, path: /spec/clusterIP, value: None}
      - {op: add, path: /spec/publishNotReadyAddresses, value: true}
      - {op: add, path: /spec/ports/-, value: {name: sentinel, port: 26379, targetPort: sentinel}}
  - target: {kind: NetworkPolicy}
    patch: |
      - {op: add, path: /spec/ingress/0/ports/-, value: {port: sentinel}}
  - target: {kind: Deployment}
    patch: |
      - {op: test, path: /spec/template/spec/containers/0/env/1/name, value: LANEBOOK_REDIS_URL}
      - op: replace
        path: /spec/template/spec/containers/0/env/1/value
        value: redis+sentinel://:$(STORE_PASSWORD)@lanebook-store-0.lanebook-store:26379,lanebook-store-1.lanebook-store:26379,lanebook-store-2.lanebook-store:26379/lanebook
