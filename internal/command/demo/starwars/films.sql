CREATE TABLE film (
    episode  integer PRIMARY KEY,
    title    text NOT NULL,
    released date NOT NULL
);
INSERT INTO film VALUES
    (3, 'Revenge of the Sith', '2005-05-19'),
    (4, 'A New Hope', '1977-05-25'),
    (5, 'The Empire Strikes Back', '1980-05-21'),
    (6, 'Return of the Jedi', '1983-05-25');

CREATE TABLE appearance (
    episode integer REFERENCES film,
    who     text,
    PRIMARY KEY (episode, who)
);
INSERT INTO appearance VALUES
    (3, 'chewbacca'), (3, 'obiwan'), (3, 'vader'), (3, 'yoda'),
    (4, 'chewbacca'), (4, 'han'), (4, 'leia'), (4, 'luke'), (4, 'obiwan'), (4, 'vader'), (4, 'wedge');
INSERT INTO appearance
    SELECT episode, who FROM generate_series(5, 6) AS episode, (SELECT DISTINCT who FROM appearance) AS everyone;

CREATE TABLE prop (
    id      integer PRIMARY KEY,
    kind    text NOT NULL,
    colour  text,
    held_by text NOT NULL
);
INSERT INTO prop VALUES
    (1, 'saber', 'blue', 'obiwan'), (2, 'saber', 'red', 'vader'), (3, 'saber', 'green', 'yoda'),
    (4, 'saber', 'green', 'luke'), (5, 'blaster', NULL, 'han'), (6, 'blaster', NULL, 'leia');

-- A made-up re-release over the last seven days: busy evenings, and a peak for each film in turn.
CREATE TABLE sales (
    id      integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
    episode integer NOT NULL REFERENCES film,
    hour    timestamptz NOT NULL,
    tickets integer NOT NULL
);
INSERT INTO sales (episode, hour, tickets)
    SELECT episode, hour,
        (60 + 50 * cos((extract(hour FROM hour) - 20) * pi() / 12))
            * (1 + 3 * exp(-power((ago - (6.5 - episode) * 40) / 20, 2))) + ago * episode % 7
    FROM film, generate_series(0, 167) AS ago, date_trunc('hour', now() - ago * interval '1 hour') AS hour;

CREATE ROLE reader LOGIN;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;
ANALYZE film, appearance, prop, sales;
