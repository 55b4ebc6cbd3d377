# Beside compose.yaml, gives each centre's node its table of concerns. See docs/deployment.md.
services:
  zau:
    secrets: [{source: zau-concerns, target: concerns}]
  zid:
    secrets: [{source: zid-concerns, target: concerns}]
  ztl:
    secrets: [{source: ztl-concerns, target: concerns}]

secrets:
  zau-concerns: {file: secrets/zau.csv}
  zid-concerns: {file: secrets/zid.csv}
  ztl-concerns: {file: secrets/ztl.csv}
