# For yourself:  docker compose up --build, then open http://localhost:5006/
# For a class:   docker compose run --rm --service-ports classroom THIS-COMPUTER'S-ADDRESS
# docs/serving.md explains.
x-container: &container
  build: .
  read_only: true
  tmpfs:
    - /tmp
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges:true

services:
  dashboard:
    <<: *container
    ports:
      - "127.0.0.1:${QLE_PORT:-5006}:5006"
    # It never reads this. Compose removes only the volumes of services whose profile is on, and
    # `docker compose down --volumes` must delete the class's answers.
    volumes:
      - class:/class:ro
    restart: unless-stopped
  classroom:
    <<: *container
    # Keeps it out of a plain `up`.
    profiles: [classroom]
    entrypoint: [sh, /opt/qle/start-class.sh]
    environment:
      QLE_PORT: ${QLE_PORT:-5006}
    ports:
      - "${QLE_PORT:-5006}:5006"
    # The answers and the teacher's link outlive the container.
    volumes:
      - class:/class

volumes:
  class:
