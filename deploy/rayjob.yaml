# The demo on KubeRay 1.6 or later, with a worker group and a Secret for each centre.
# Each Secret holds a reserve and a key. Create them first, and apply volume.yaml.
# See docs/deployment.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: dctop
spec:
  entrypoint: >-
    dctop run demo --address auto --out /runs/demo-$(date -u +%Y%m%dT%H%M%S)
    --placement ZAU=zau,ZID=zid,ZTL=ztl
    --reserves ZAU=file:/reserve/value,ZID=file:/reserve/value,ZTL=file:/reserve/value
  shutdownAfterJobFinishes: true
  submitterPodTemplate:
    metadata: &labelled
      labels: {app: dctop}
    spec:
      restartPolicy: Never
      securityContext: &unprivileged
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: submitter
          image: &image dctop:0.4.0
          securityContext: &confined
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          resources:
            limits: {cpu: 500m, memory: 512Mi}
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0"
        object-store-memory: &store "1000000000"
        resources: '"{\"TPU\": 0}"'
      template:
        metadata: *labelled
        spec:
          securityContext: *unprivileged
          containers:
            - name: head
              image: *image
              securityContext: *confined
              resources:
                limits: {cpu: "1", memory: 4Gi}
              volumeMounts: [{name: runs, mountPath: /runs}]
          volumes:
            - name: runs
              persistentVolumeClaim: {claimName: dctop-runs}
    workerGroupSpecs:
      - groupName: zau
        replicas: 1
        minReplicas: 1
        maxReplicas: 1
        rayStartParams:
          object-store-memory: *store
          resources: '"{\"zau\": 1, \"TPU\": 0}"'
        template:
          metadata: *labelled
          spec:
            securityContext: *unprivileged
            containers: &centre
              - name: centre
                image: *image
                securityContext: *confined
                resources:
                  limits: {cpu: "1", memory: 4Gi}
                # A privacy budget holds only while the key stays the same from job to job.
                env: [{name: DCTOP_KEY_FILE, value: /reserve/key}]
                volumeMounts: [{name: reserve, mountPath: /reserve, readOnly: true}]
            volumes:
              - name: reserve
                secret: {secretName: dctop-reserve-zau}
      - groupName: zid
        replicas: 1
        minReplicas: 1
        maxReplicas: 1
        rayStartParams:
          object-store-memory: *store
          resources: '"{\"zid\": 1, \"TPU\": 0}"'
        template:
          metadata: *labelled
          spec:
            securityContext: *unprivileged
            containers: *centre
            volumes:
              - name: reserve
                secret: {secretName: dctop-reserve-zid}
      - groupName: ztl
        replicas: 1
        minReplicas: 1
        maxReplicas: 1
        rayStartParams:
          object-store-memory: *store
          resources: '"{\"ztl\": 1, \"TPU\": 0}"'
        template:
          metadata: *labelled
          spec:
            securityContext: *unprivileged
            containers: *centre
            volumes:
              - name: reserve
                secret: {secretName: dctop-reserve-ztl}
---
# Only the job's own pods, and the operator that polls its status, may connect.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dctop
spec:
  podSelector:
    matchLabels: {app: dctop}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: dctop}
    - from:
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/component: kuberay-operator}
      ports: [{port: 8265}]
