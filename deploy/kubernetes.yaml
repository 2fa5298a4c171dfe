# Two replicas on a PostgreSQL that you provide. Set the image, the public URL and the secret.
# To keep the secret out of this file, delete it here and create it by other means.
apiVersion: v1
kind: Secret
metadata:
  name: billd
stringData:
  database-url: postgres://billd:CHANGE-ME@db.example.com/billd?sslmode=verify-full
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: billd
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: billd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: billd
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      automountServiceAccountToken: false
      # The service's own variables would begin with BILLD_, as settings do.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: billd
      containers:
        - name: billd
          image: registry.example.com/billd:1.0.0
          env:
            - name: BILLD_DATABASE_URL_FILE
              value: /secrets/database-url
            - name: BILLD_PUBLIC_URL
              value: https://billing.example.com
          ports:
            - name: http
              containerPort: 8080
          # billd listens once the database is migrated, which may take minutes.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 360
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: secrets
          secret:
            secretName: billd
            defaultMode: 288 # 0440
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: billd
spec:
  selector:
    app.kubernetes.io/name: billd
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: billd
spec:
  minAvailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: billd
