dataplane_sources += files('proxy_header.c')
