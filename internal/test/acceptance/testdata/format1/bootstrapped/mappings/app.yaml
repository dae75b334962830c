# Each document of orders is identified by _id. Sampled: 1.
- name: orders
  source: app
  collection: orders
  columns:
    id: {path: _id, type: bigint}
    customer_id: {path: customerId, type: bigint}
  unique: [[id]]
  not_null: [id]
  head: |
    :order/{id} a :Order ;
        :customerId {customer_id} ;
        :customer :customer/{customer_id} ;
        :id {id} .

# The elements of lines in orders.
# Each is identified by its position.
- name: orders_lines
  source: app
  collection: orders
  unwind: [lines]
  columns:
    id: {path: _id, type: bigint}
    line_position: {path: lines.$index, type: bigint}
    product_id: {path: lines.productId, type: bigint}
    qty: {path: lines.qty, type: bigint}
  unique: [[id, line_position]]
  not_null: [id, line_position]
  head: |
    :order_line/{id}/{line_position} a :OrderLine ;
        :productId {product_id} ;
        :product :product/{product_id} ;
        :qty {qty} .
    :order/{id} :lines :order_line/{id}/{line_position} .

# Each document of profiles is identified by _id. Sampled: 2.
- name: profiles
  source: app
  collection: profiles
  columns:
    id: {path: _id, type: bigint}
    customer_id: {path: customerId, type: bigint}
    email: text
    home_type: {path: home.type, type: text}
    tier: text
  unique: [[id]]
  not_null: [id]
  head: |
    :profile/{id} a :Profile ;
        :customerId {customer_id} ;
        :customer :customer/{customer_id} ;
        :email {email} ;
        :homeType {home_type} ;
        :tier {tier} ;
        :id {id} .

# The elements of labels in profiles.
- name: profiles_labels
  source: app
  collection: profiles
  unwind: [labels]
  columns:
    id: {path: _id, type: bigint}
    labels: text
  head: |
    :profile/{id} :labels {labels} .

# The elements of home.coordinates in profiles.
- name: profiles_home_coordinates
  source: app
  collection: profiles
  unwind: [home.coordinates]
  columns:
    id: {path: _id, type: bigint}
    home_coordinates: {path: home.coordinates, type: numeric}
  head: |
    :profile/{id} :homeCoordinates {home_coordinates} .
