- {op: replace, path: /spec/replicas, value: 3}
- {op: add, path: /spec/podManagementPolicy, value: Parallel}
# A rolling update leaves time for the failover that each restart may cause.
- {op: add, path: /spec/minReadySeconds, value: 30}
- op: add
  path: /spec/template/spec/affinity
  value:
    podAntiAffinity:
      requiredDuringSchedulingIgnoredDuringExecution:
        - topologyKey: kubernetes.io/hostname
          labelSelector:
            matchLabels: {app.kubernetes.io/name: lanebook, app.kubernetes.io/component: store}
- op: add
  path: /spec/template/spec/volumes
  value:
    - name: scripts
      configMap: {name: lanebook-store-scripts}

- {op: replace, path: /spec/template/spec/containers/0/command, value: [sh, /etc/valkey/store.sh]}
- op: add
  path: /spec/template/spec/containers/0/volumeMounts/-
  value: {name: scripts, mountPath: /etc/valkey, readOnly: true}
- op: add
  path: /spec/template/spec/containers/0/env/-
  value:
    name: STORES
    value: lanebook-store-0.lanebook-store:6379 lanebook-store-1.lanebook-store:6379 lanebook-store-2.lanebook-store:6379
- op: add
  path: /spec/template/spec/containers/0/env/-
  value:
    name: POD
    valueFrom:
      fieldRef: {fieldPath: metadata.name}
- op: add
  path: /spec/template/spec/containers/0/env/-
  value: {name: SELF, value: "$(POD).lanebook-store:6379"}

- op: add
  path: /spec/template/spec/containers/-
  value:
    name: sentinel
    image: valkey/valkey:9.1
    command: [sh, /etc/valkey/sentinel.sh]
    ports:
      - {name: sentinel, containerPort: 26379}
    # It is ready once it could fail over.
    readinessProbe:
      exec:
        command: [valkey-cli, -e, -h, 127.0.0.1, -p, "26379", sentinel, ckquorum, lanebook]
      periodSeconds: 5
      timeoutSeconds: 5
    livenessProbe:
      tcpSocket: {port: sentinel}
      failureThreshold: 6
    resources:
      requests: {cpu: 50m, memory: 64Mi}
      limits: {memory: 256Mi}
- op: copy
  from: /spec/template/spec/containers/0/env
  path: /spec/template/spec/containers/1/env
- op: copy
  from: /spec/template/spec/containers/0/volumeMounts
  path: /spec/template/spec/containers/1/volumeMounts
- op: copy
  from: /spec/template/spec/containers/0/securityContext
  path: /spec/template/spec/containers/1/securityContext
