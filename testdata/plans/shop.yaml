mappings:
  - name: products
    source: db
    sql: TABLE product
    head: ":product/{id} a :Product, :Topic ; :name {name} ; :price {price} ; :weight {weight} ; :added {added} ; :sold {sold} ."
  - {name: tools, source: db, sql: SELECT id FROM product WHERE kind = 1, head: ":product/{id} a :Tool ."}
  - {name: fasteners, source: db, sql: SELECT id FROM product WHERE kind = 2, head: ":product/{id} a :Fastener ."}
  - {name: offers, source: db, sql: TABLE offer, head: ":offer/{id} :for :product/{product} ; :days {days} ."}
  - {name: mentions, source: db, sql: TABLE mention, head: ":product/{product} :word {word} ; :stars {stars} ."}
  - {name: sales, source: db, sql: TABLE sale, head: ":sale/{id} :of :product/{product} ; :units {units} ."}
  - name: offered
    source: db
    sql: SELECT o.id FROM offer o JOIN product p ON p.id = o.product
    head: ":offer/{id} a :Valid ."
  - name: known
    source: db
    sql: SELECT m.word FROM mention m JOIN product p ON p.id = m.product
    head: ":word/{word} a :Known ."
  - name: ranks
    source: db
    sql: SELECT o.id, 100 / o.days AS rank FROM offer o WHERE o.days > 2
    head: ":offer/{id} :rank {rank} ."
  - {name: titles, source: db, sql: TABLE product, head: ":product/{id} :title {name} ; :note {price} ."}
  - {name: shops, source: db, sql: TABLE shop, head: ":shop/{code} :title {title} ; :note {phone} ."}
