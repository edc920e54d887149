# What both clouds share. Apply the overlay c1 or c2.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [workload.yaml]
