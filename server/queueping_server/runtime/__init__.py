"""Running the application on uvicorn.

process         as a program: signals, logging and workers
serving         inside an event loop
http_protocol   one connection
write_buffer    the writes of all connections
"""
