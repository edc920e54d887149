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
    replicas = "ppknn-replicas:7100"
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
---
# Lists the ready replicas, among which a batch on a large table spreads its shards.
apiVersion: v1
kind: Service
metadata: {name: ppknn-replicas}
spec:
  clusterIP: None
  selector: {app: ppknn}
  ports:
    - {name: grpc, port: 7100, targetPort: grpc}
---
# Keeps the replicas in reach of each other when the other policies are narrowed.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: ppknn-replicas}
spec:
  podSelector:
    matchLabels: {app: ppknn}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 7100}]
      from:
        - podSelector:
            matchLabels: {app: ppknn}
  egress:
    - ports: [{port: 7100}]
      to:
        - podSelector:
            matchLabels: {app: ppknn}
