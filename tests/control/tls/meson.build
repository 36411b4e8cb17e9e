unit_sources += files('ticket_file_test.c')
