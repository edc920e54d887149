# One cloud's replicas. Apply it with that cloud's overlay, in a namespace of the cloud's own.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ppknn
spec:
  selector:
    matchLabels: {app: ppknn}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  template:
    metadata:
      labels: {app: ppknn}
    spec:
      # A workload identity brings a token of its own.
      automountServiceAccountToken: false
      enableServiceLinks: false
      # More than the pause below and shutdown_secs together.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: ppknn}
      containers:
        - name: server
          # Build deploy/Dockerfile, push it to your registry, and name it here.
          image: registry.example.org/ppknn:0.1.0
          command: ["$(PROGRAM)", --config, /etc/ppknn/config.toml]
          env:
            - name: PROGRAM
              valueFrom:
                configMapKeyRef: {name: ppknn, key: program}
          envFrom:
            - secretRef: {name: ppknn-environment}
          ports:
            - {name: grpc, containerPort: 7100}
            - {name: metrics, containerPort: 9100}
          # The kubelet's own gRPC probe cannot show a certificate.
          readinessProbe:
            exec:
              command: [ppknn, health]
            periodSeconds: 5
            timeoutSeconds: 12
          # Failing storage is no reason for a restart.
          livenessProbe:
            tcpSocket: {port: grpc}
            initialDelaySeconds: 30
            periodSeconds: 20
          lifecycle:
            # Lets the Service stop sending connections first.
            preStop:
              exec:
                command: [sleep, "5"]
          # Room for the default query_memory_mib and cache_mib, the pools and the connections.
          resources:
            requests: {cpu: "2", memory: 4Gi}
            limits: {cpu: "4", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: configuration, mountPath: /etc/ppknn, readOnly: true}
      volumes:
        - name: configuration
          projected:
            # 0440
            defaultMode: 288
            sources:
              - configMap: {name: ppknn}
              - secret: {name: ppknn-credentials}
---
apiVersion: v1
kind: Service
metadata:
  name: ppknn
spec:
  # It must pass TCP through: TLS ends at the daemon.
  type: LoadBalancer
  selector: {app: ppknn}
  ports:
    - {name: grpc, port: 7100, targetPort: grpc}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: ppknn
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: ppknn}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: ppknn}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: ppknn}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ppknn
spec:
  podSelector:
    matchLabels: {app: ppknn}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: grpc}]
    - ports: [{port: metrics}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    # The object store, and the token service of a workload identity. Narrow this to their addresses
    # if you can. An identity that is served on the node needs a policy from ../identity too.
    - ports: [{port: 443}]
