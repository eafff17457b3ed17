# /usr/share/doc/transcache/examples/transcache.yaml explains every key.
# After a change: systemctl reload transcache

# A folder that the user transcache can read, or an rtsp:// or https:// server.
origin: /var/lib/transcache/library

# 0.0.0.0 in place of 127.0.0.1 serves other machines.
rtsp: 127.0.0.1:8554
http: 127.0.0.1:8080

cache_dir: /var/cache/transcache
cache_size: 10GiB
index_dir: /var/lib/transcache/index
