control_sources += files('exposition.c', 'health.c', 'metrics.c', 'monitor.c')
control_deps += dependency('libmicrohttpd')
