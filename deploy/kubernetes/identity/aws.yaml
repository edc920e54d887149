# Lets the pods ask for their credentials under EKS Pod Identity. Roles for service accounts need only
# STS, on port 443. Cilium takes the agent for the node: there, allow the entity `host` on port 80.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: ppknn-identity}
spec:
  podSelector:
    matchLabels: {app: ppknn}
  policyTypes: [Egress]
  egress:
    - to:
        - ipBlock: {cidr: 169.254.170.23/32}
        - ipBlock: {cidr: "fd00:ec2::23/128"}
      ports: [{port: 80}]
