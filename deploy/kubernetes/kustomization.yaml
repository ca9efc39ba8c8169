# Needs the secrets lanebook-store and lanebook-tokens: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - store.yaml
  - server.yaml
  - worker.yaml
images:
  - name: lanebook
    # Change this to the name under which you pushed the image.
    newName: lanebook
    newTag: 1.1.0
