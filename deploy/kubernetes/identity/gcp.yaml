# Lets the pods ask for their credentials under GKE's Workload Identity Federation.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: ppknn-identity}
spec:
  podSelector:
    matchLabels: {app: ppknn}
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock: {cidr: 169.254.169.252/32}
      ports: [{port: 987}, {port: 988}]
    # With Dataplane V2.
    - to:
        - ipBlock: {cidr: 169.254.169.254/32}
      ports: [{port: 80}, {port: 8080}]
