# Mounts the runs for an hour, so that `kubectl cp` can reach them once the job's pods are gone.
apiVersion: v1
kind: Pod
metadata:
  name: dctop-reader
spec:
  restartPolicy: Never
  securityContext:
    runAsNonRoot: true
    runAsUser: 1000
    seccompProfile: {type: RuntimeDefault}
  containers:
    - name: reader
      image: dctop:0.4.0
      command: [sleep, "3600"]
      securityContext:
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
      resources:
        limits: {cpu: 100m, memory: 64Mi}
      volumeMounts: [{name: runs, mountPath: /runs, readOnly: true}]
  volumes:
    - name: runs
      persistentVolumeClaim: {claimName: dctop-runs}
