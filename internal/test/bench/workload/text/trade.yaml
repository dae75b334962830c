- name: T1
  about: Totals of nearly all lines
  sql: >
    SELECT l_flag, l_mode, sum(l_quantity), sum(l_price * (1 - l_discount)), sum(l_price * (1 - l_discount) * (1 + l_tax)), avg(l_discount), count(*)
    FROM lineitem WHERE l_shipped <= date '2022-12-01' - interval '90' day GROUP BY l_flag, l_mode ORDER BY l_flag, l_mode
- name: T2
  about: The cheapest supplier of each part, by a correlated minimum
  sql: >
    SELECT s_balance, s_name, n_name, p_id FROM part, supplier, stock, nation, region
    WHERE p_id = k_part AND s_id = k_supplier AND p_size = 15 AND p_type LIKE '%metal2' AND s_nation = n_id AND n_region = r_id AND r_name = 'region 3'
      AND k_cost = (SELECT min(k_cost) FROM stock, supplier, nation, region
        WHERE p_id = k_part AND s_id = k_supplier AND s_nation = n_id AND n_region = r_id AND r_name = 'region 3')
    ORDER BY s_balance DESC, p_id LIMIT 100
- name: T3
  about: The largest open orders of a segment
  sql: >
    SELECT l_order, sum(l_price * (1 - l_discount)) AS revenue, o_date FROM customer, orders, lineitem
    WHERE c_segment = 'segment 1' AND c_id = o_customer AND l_order = o_id AND o_date < date '2019-03-15' AND l_shipped > date '2019-03-15'
    GROUP BY l_order, o_date ORDER BY revenue DESC, l_order LIMIT 10
- name: T4
  about: Orders with a late line
  sql: >
    SELECT o_priority, count(*) FROM orders WHERE o_date >= date '2017-07-01' AND o_date < date '2017-07-01' + interval '3' month
      AND EXISTS (SELECT * FROM lineitem WHERE l_order = o_id AND l_promised < l_received) GROUP BY o_priority ORDER BY o_priority
- name: T5
  about: Revenue within each nation, over six tables
  sql: >
    SELECT n_name, sum(l_price * (1 - l_discount)) AS revenue FROM customer, orders, lineitem, supplier, nation, region
    WHERE c_id = o_customer AND l_order = o_id AND l_supplier = s_id AND c_nation = s_nation AND s_nation = n_id AND n_region = r_id
      AND r_name = 'region 2' AND o_date >= date '2018-01-01' AND o_date < date '2018-01-01' + interval '1' year GROUP BY n_name ORDER BY revenue DESC
- name: T6
  about: One sum over ranges
  sql: >
    SELECT sum(l_price * l_discount) FROM lineitem WHERE l_shipped >= date '2018-01-01' AND l_shipped < date '2018-01-01' + interval '1' year
      AND l_discount BETWEEN .06 - 0.01 AND .06 + 0.01 AND l_quantity < 24
- name: T7
  about: Trade between two nations, by year
  sql: >
    SELECT seller, buyer, year, sum(volume) FROM (
      SELECT a.n_name AS seller, b.n_name AS buyer, extract(year FROM l_shipped) AS year, l_price * (1 - l_discount) AS volume
      FROM supplier, lineitem, orders, customer, nation a, nation b
      WHERE s_id = l_supplier AND o_id = l_order AND c_id = o_customer AND s_nation = a.n_id AND c_nation = b.n_id
        AND (a.n_name = 'nation 6' AND b.n_name = 'nation 7' OR a.n_name = 'nation 7' AND b.n_name = 'nation 6')
        AND l_shipped BETWEEN date '2019-01-01' AND date '2020-12-31') AS shipping GROUP BY 1, 2, 3 ORDER BY 1, 2, 3
- name: T9
  about: Profit on some parts, by nation and year
  sql: >
    SELECT n_name, extract(year FROM o_date), sum(l_price * (1 - l_discount) - k_cost * l_quantity) FROM part, supplier, lineitem, stock, orders, nation
    WHERE s_id = l_supplier AND k_supplier = l_supplier AND k_part = l_part AND p_id = l_part AND o_id = l_order AND s_nation = n_id
      AND p_name LIKE '%colour13' GROUP BY 1, 2 ORDER BY 1, 2 DESC
- name: T10
  about: The customers who return most
  sql: >
    SELECT c_id, c_name, sum(l_price * (1 - l_discount)) AS revenue, n_name FROM customer, orders, lineitem, nation
    WHERE c_id = o_customer AND l_order = o_id AND o_date >= date '2017-10-01' AND o_date < date '2017-10-01' + interval '3' month
      AND l_flag = 'flag 0' AND c_nation = n_id GROUP BY c_id, c_name, n_name ORDER BY revenue DESC, c_id LIMIT 20
- name: T11
  about: Groups above a share of the total
  sql: >
    SELECT k_part, sum(k_cost * k_amount) AS worth FROM stock, supplier, nation WHERE k_supplier = s_id AND s_nation = n_id AND n_name = 'nation 7'
    GROUP BY k_part HAVING sum(k_cost * k_amount) > (
      SELECT sum(k_cost * k_amount) * 0.001 FROM stock, supplier, nation WHERE k_supplier = s_id AND s_nation = n_id AND n_name = 'nation 7')
    ORDER BY worth DESC
- name: T13
  about: How many customers have how many orders
  sql: >
    SELECT n, count(*) FROM (SELECT c_id, count(o_id) FROM customer LEFT JOIN orders ON c_id = o_customer AND o_note NOT LIKE '%ab%cd%' GROUP BY c_id) AS c (id, n)
    GROUP BY n ORDER BY 2 DESC, 1 DESC
- name: T14
  about: One grade's share of a month's revenue
  sql: >
    SELECT 100.00 * sum(CASE WHEN p_type LIKE 'grade1%' THEN l_price * (1 - l_discount) ELSE 0 END) / sum(l_price * (1 - l_discount))
    FROM lineitem, part WHERE l_part = p_id AND l_shipped >= date '2019-09-01' AND l_shipped < date '2019-09-01' + interval '1' month
- name: T15
  about: The best supplier, from a result that is read twice
  sql: >
    WITH revenue AS (SELECT l_supplier AS id, sum(l_price * (1 - l_discount)) AS total FROM lineitem
      WHERE l_shipped >= date '2020-01-01' AND l_shipped < date '2020-01-01' + interval '3' month GROUP BY l_supplier)
    SELECT s_id, s_name, total FROM supplier, revenue WHERE s_id = id AND total = (SELECT max(total) FROM revenue)
- name: T16
  about: Distinct suppliers, with NOT IN
  sql: >
    SELECT p_brand, p_size, count(DISTINCT k_supplier) FROM stock, part
    WHERE p_id = k_part AND p_brand <> 'brand 4' AND p_type NOT LIKE 'grade2%' AND p_size IN (3, 9, 14, 19, 23, 36, 45, 49)
      AND k_supplier NOT IN (SELECT s_id FROM supplier WHERE s_note LIKE '%late%rude%') GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2
- name: T17
  about: Small lines, by a correlated average
  sql: >
    SELECT sum(l_price) / 7.0 FROM lineitem, part WHERE p_id = l_part AND p_brand = 'brand 3' AND p_box = 'box 7'
      AND l_quantity < (SELECT 0.2 * avg(l_quantity) FROM lineitem WHERE l_part = p_id)
- name: T18
  about: Large orders, by IN over groups
  sql: >
    SELECT c_name, o_id, o_total, sum(l_quantity) FROM customer, orders, lineitem
    WHERE o_id IN (SELECT l_order FROM lineitem GROUP BY l_order HAVING sum(l_quantity) > 280) AND c_id = o_customer AND o_id = l_order
    GROUP BY c_name, o_id, o_total ORDER BY o_total DESC, o_id LIMIT 100
- name: T19
  about: A join that is written in each alternative of an OR
  sql: >
    SELECT sum(l_price * (1 - l_discount)) FROM lineitem, part
    WHERE (p_id = l_part AND p_brand = 'brand 12' AND p_box IN ('box 1', 'box 2') AND l_quantity BETWEEN 1 AND 1 + 10 AND p_size <= 15 AND l_mode IN ('mode 1', 'mode 2'))
      OR (p_id = l_part AND p_brand = 'brand 23' AND p_box IN ('box 3', 'box 4') AND l_quantity BETWEEN 10 AND 10 + 10 AND p_size <= 25 AND l_mode IN ('mode 1', 'mode 2'))
      OR (p_id = l_part AND p_brand = 'brand 4' AND p_box IN ('box 5', 'box 6') AND l_quantity BETWEEN 20 AND 20 + 10 AND p_size <= 35 AND l_mode IN ('mode 1', 'mode 2'))
- name: T20
  about: Suppliers with too much stock, by nested subqueries
  sql: >
    SELECT s_name FROM supplier, nation WHERE s_nation = n_id AND n_name = 'nation 3' AND s_id IN (
      SELECT k_supplier FROM stock WHERE k_part IN (SELECT p_id FROM part WHERE p_name LIKE 'colour7 %')
        AND k_amount > (SELECT 0.5 * sum(l_quantity) FROM lineitem WHERE l_part = k_part AND l_supplier = k_supplier
          AND l_shipped >= date '2018-01-01' AND l_shipped < date '2018-01-01' + interval '1' year))
    ORDER BY s_name
- name: T21
  about: The only late supplier of an order
  sql: >
    SELECT s_name, count(*) FROM supplier, lineitem a, orders, nation
    WHERE s_id = a.l_supplier AND o_id = a.l_order AND o_status = 'status 0' AND a.l_received > a.l_promised AND s_nation = n_id AND n_name = 'nation 20'
      AND EXISTS (SELECT * FROM lineitem b WHERE b.l_order = a.l_order AND b.l_supplier <> a.l_supplier)
      AND NOT EXISTS (SELECT * FROM lineitem c WHERE c.l_order = a.l_order AND c.l_supplier <> a.l_supplier AND c.l_received > c.l_promised)
    GROUP BY s_name ORDER BY 2 DESC, s_name LIMIT 100
- name: T22
  about: Wealthy customers without an order
  sql: >
    SELECT code, count(*), sum(c_balance) FROM (
      SELECT substring(c_phone FROM 1 FOR 2) AS code, c_balance FROM customer WHERE substring(c_phone FROM 1 FOR 2) IN ('13', '17', '18', '23', '29')
        AND c_balance > (SELECT avg(c_balance) FROM customer WHERE c_balance > 0.00 AND substring(c_phone FROM 1 FOR 2) IN ('13', '17', '18', '23', '29'))
        AND NOT EXISTS (SELECT * FROM orders WHERE o_customer = c_id)) AS rich GROUP BY code ORDER BY code
