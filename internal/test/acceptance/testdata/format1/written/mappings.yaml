- name: customers
  source: shop
  sql: SELECT id, name, email, city FROM customers
  head: ":customer/{id} a :Customer ; :name {name} ; :email {email} ; :livesIn :city/{city} ."
- name: profiles
  source: app
  collection: profiles
  columns: {customerId: bigint}
  head: ":customer/{customerId} :email {email} ; :tier {tier} ."
- name: targets
  source: targets
  columns: {customer: bigint, target: numeric}
  unique: [[customer]]
  not_null: [customer]
  head: ":customer/{customer} :target {target} ."
- name: wishers
  sql: SELECT id FROM mapping.customers WHERE city IS NOT NULL
  head: ":customer/{id} :wishes [ a :Product ] ."
