# Lets the pods ask for the credentials of a managed identity, which every pod of the node shares.
# Entra Workload ID is narrower, and needs only login.microsoftonline.com, on port 443.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: ppknn-identity}
spec:
  podSelector:
    matchLabels: {app: ppknn}
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock: {cidr: 169.254.169.254/32}
      ports: [{port: 80}]
