# A head and one node for each centre of the demo. See docs/deployment.md.
name: dctop

x-node: &node
  image: dctop
  user: "1000"
  init: true
  restart: unless-stopped
  shm_size: 1200mb # holds Ray's object store, which each command below sets to 1 GB
  cpus: 1
  mem_limit: 4gb
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks: [cluster]
  environment: &token
    RAY_AUTH_MODE: token
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?put the output of openssl rand -hex 32 in deploy/.env}

x-centre: &centre
  <<: *node
  depends_on: [head]
  environment:
    <<: *token
    DCTOP_KEY_FILE: /run/secrets/key # a privacy budget holds only while this stays the same

services:
  head:
    <<: *node
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: >-
      ray start --block --head --port=6379 --include-dashboard=false --num-cpus=0
      --object-store-memory=1000000000 --resources='{"TPU": 0}'
    volumes: ["runs:/runs"]
  zau:
    <<: *centre
    command: >-
      ray start --block --address=head:6379 --num-cpus=1
      --object-store-memory=1000000000 --resources='{"zau": 1, "TPU": 0}'
    secrets: [{source: zau, target: reserve}, {source: zau-key, target: key}]
  zid:
    <<: *centre
    command: >-
      ray start --block --address=head:6379 --num-cpus=1
      --object-store-memory=1000000000 --resources='{"zid": 1, "TPU": 0}'
    secrets: [{source: zid, target: reserve}, {source: zid-key, target: key}]
  ztl:
    <<: *centre
    command: >-
      ray start --block --address=head:6379 --num-cpus=1
      --object-store-memory=1000000000 --resources='{"ztl": 1, "TPU": 0}'
    secrets: [{source: ztl, target: reserve}, {source: ztl-key, target: key}]

networks:
  cluster: {internal: true} # no route in or out, and no port is published

volumes:
  runs:

secrets:
  zau: {file: secrets/zau}
  zau-key: {file: secrets/zau.key}
  zid: {file: secrets/zid}
  zid-key: {file: secrets/zid.key}
  ztl: {file: secrets/ztl}
  ztl-key: {file: secrets/ztl.key}
