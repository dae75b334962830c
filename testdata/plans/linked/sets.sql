CREATE TABLE set1 (id int PRIMARY KEY, amount int NOT NULL, note text NOT NULL);
CREATE TABLE set2 (id int PRIMARY KEY, amount int NOT NULL, note text NOT NULL, next int);
CREATE TABLE set3 (id int PRIMARY KEY, amount int NOT NULL);
CREATE TABLE link2 (id1 int PRIMARY KEY, id2 int NOT NULL UNIQUE);
-- No key leads from id1 to a row of this one.
CREATE TABLE link3 (id1 int NOT NULL, id3 int PRIMARY KEY);
CREATE TABLE shelf (id int PRIMARY KEY, label text NOT NULL);

INSERT INTO set1 VALUES (1, 10, 'one'), (2, 20, 'two'), (3, 30, 'three');
INSERT INTO set2 VALUES (21, 11, 'uno', 22), (22, 21, 'dos', 24), (24, 41, 'cuatro', NULL);
INSERT INTO set3 VALUES (31, 12), (35, 52);
INSERT INTO link2 VALUES (1, 21), (2, 22);
INSERT INTO link3 VALUES (1, 31);
INSERT INTO shelf VALUES (1, 'top');
