# Dynamic configuration, for Traefik's file provider. Traefik asks headgate about each request, and relays any
# answer that is not a 2xx. Run:
#   headgate serve --policy headgate.yaml --forward-auth --trust-proxy loopback --listen 127.0.0.1:8080
http:
  middlewares:
    headgate:
      forwardAuth:
        address: http://127.0.0.1:8080/
        # Traefik then writes X-Forwarded-Method, -Uri, -Host, -Proto and -For itself.
        trustForwardHeader: false
        # Removes the client's own headers of these names, and gives the app headgate's. Some servers read _ as -.
        authResponseHeadersRegex: (?i)^X[-_]Headgate[-_]
        # Without it Traefik turns a redirect to /login into one to headgate's own address. Needs Traefik 3.3.
        preserveLocationHeader: true

  routers:
    app:
      rule: PathPrefix(`/`)
      middlewares: [headgate]
      service: app

  services:
    app:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
