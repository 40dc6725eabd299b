# Two replicas behind nginx, at http://localhost:8080/class/
x-replica: &replica
  build: ..
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  networks:
    default:
      aliases: [patchdash]  # the one name by which nginx finds them all
  environment:
    PATCHDASH_PREFIX: /class/

services:
  one: *replica
  two: *replica
  proxy:
    image: nginx:stable-alpine
    depends_on: [one, two]
    restart: unless-stopped
    ports: ["8080:80"]
    volumes: ["./nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
