"""Running the application on uvicorn.

process         as a program: signals, logging and workers
serving         inside an event loop
http_protocol   one connection
lone_pings      its way round ASGI, for the commonest request
write_buffer    the writes of all connections
"""
