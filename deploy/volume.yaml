# Holds every run. It is apart from rayjob.yaml, so that deleting the job does not delete the runs.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: dctop-runs
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
