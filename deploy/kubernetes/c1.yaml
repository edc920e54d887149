# Makes workload.yaml C1. config/c1.toml explains every setting.
apiVersion: v1
kind: ConfigMap
metadata: {name: ppknn}
data:
  program: c1-server
  config.toml: |
    listen = "0.0.0.0:7100"
    metrics = "0.0.0.0:9100"
    c2 = "c2.example.org:7100"
    storage.location = "s3://your-c1-bucket/ppknn"
    log.format = "json"
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: ppknn-to-c2}
spec:
  podSelector:
    matchLabels: {app: ppknn}
  policyTypes: [Egress]
  egress:
    - ports: [{port: 7100}]
