# Stands in for your app: it only waits, and has curl to call the sidecar with.
image: curlimages/curl:8.11.1
command: [sh, -c, "trap exit TERM; sleep 2147483647 & wait"]

tollgate-sidecar:
  image:
    repository: ""
    tag: ""
