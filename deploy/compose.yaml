# export POSTGRES_PASSWORD=...; docker compose -f deploy/compose.yaml up --build -d
# Then run commands as: docker compose -f deploy/compose.yaml exec billd billd verify
services:
  billd:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: billd
    environment:
      BILLD_DATABASE_URL: postgres://billd@postgres/billd
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    ports:
      - "127.0.0.1:8080:8080"
    depends_on:
      postgres:
        condition: service_healthy
    restart: unless-stopped
    stop_grace_period: 40s
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: billd
      POSTGRES_DB: billd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - database:/var/lib/postgresql/data
    shm_size: 256mb
    healthcheck:
      # Over TCP, as the server that sets up a new volume listens only on its socket.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "billd"]
      interval: 5s
      retries: 12
    restart: unless-stopped

volumes:
  database:
