-- A script for wrk: send the requests of a file in turn, and count the answers by status.
-- Arguments: the file, whose requests each end in a zero byte, and how many to skip at first.

local requests, sent, threads = {}, 0, {}
statuses = {}

-- A turn is timed to its last answer. One commit can answer every connection at once, so to count
-- the time of the unfinished one would make the rate move in coarse steps.
local ffi = require("ffi")
ffi.cdef("int clock_gettime(int clock, long *time);")
local MONOTONIC, time, began_s = 1, ffi.new("long[2]"), nil
busy_s = 0

local function now_s()
    ffi.C.clock_gettime(MONOTONIC, time)
    return tonumber(time[0]) + tonumber(time[1]) / 1e9
end

function setup(thread)
    table.insert(threads, thread)
end

function init(args)
    local file = assert(io.open(args[1], "rb"))
    for text in file:read("*a"):gmatch("(%Z+)%z") do
        table.insert(requests, text)
    end
    file:close()
    sent, began_s = tonumber(args[2]), now_s()
end

function request()
    sent = sent + 1
    return requests[sent % #requests + 1]
end

function response(status)
    statuses[status] = (statuses[status] or 0) + 1
    busy_s = now_s() - began_s
end

function done(summary, latency)
    local counts, errors = {}, summary.errors
    for status, count in pairs(threads[1]:get("statuses")) do
        table.insert(counts, string.format('"%d": %d', status, count))
    end
    print(string.format(
        '{"busy_s": %f, "p99_us": %d, "errors": %d, "statuses": {%s}}',
        threads[1]:get("busy_s"),
        latency:percentile(99),
        errors.connect + errors.read + errors.write + errors.timeout,
        table.concat(counts, ", ")
    ))
end
