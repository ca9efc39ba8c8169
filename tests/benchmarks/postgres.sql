-- Fixed bookings as one would keep them in PostgreSQL. Times are slot numbers.

CREATE TABLE path (id int PRIMARY KEY, capacity bigint NOT NULL);
CREATE TABLE booking (
    id text COLLATE "C" PRIMARY KEY,
    path int NOT NULL,
    during int4range NOT NULL,
    rate bigint NOT NULL
);
-- The range alone: with one path in the table, that is the faster index.
CREATE INDEX ON booking USING gist (during);

CREATE FUNCTION book(on_path int, ids text[], starts int[], ends int[], rates bigint[])
RETURNS boolean[] LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET plan_cache_mode = force_generic_plan
SET jit = off AS $$
DECLARE
    room bigint;
    peak bigint;
    wanted int4range;
    accepted boolean[] := '{}';
BEGIN
    SELECT capacity INTO room FROM path WHERE id = on_path FOR UPDATE;
    FOR i IN 1 .. cardinality(ids) LOOP
        wanted := int4range(starts[i], ends[i]);
        -- The sum of all that overlaps is a cheap bound, which settles most rows.
        SELECT coalesce(sum(rate), 0) INTO peak
        FROM booking WHERE path = on_path AND during && wanted;
        IF peak + rates[i] > room THEN
            SELECT max(load) INTO peak FROM (
                SELECT sum(change) OVER (ORDER BY slot) AS load
                FROM booking, LATERAL (VALUES (lower(during), rate), (upper(during), -rate))
                    AS edge (slot, change)
                WHERE path = on_path AND during && wanted
            ) AS sweep;
        END IF;
        accepted[i] := peak + rates[i] <= room;
        IF accepted[i] THEN
            INSERT INTO booking VALUES (ids[i], on_path, wanted, rates[i]);
        END IF;
    END LOOP;
    RETURN accepted;
END $$;
