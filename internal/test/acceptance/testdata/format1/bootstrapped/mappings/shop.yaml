# Entity: each row of public.cities is identified by code.
- name: cities
  source: shop
  sql: |
    SELECT code, city, founded
    FROM public.cities
  head: |
    :city/{code} a :City ;
        :code {code} ;
        :city {city} ;
        :founded {founded} .

# Entity: each row of public.customers is identified by id.
# Merged relationship: city refers to public.cities.
- name: customers
  source: shop
  sql: |
    SELECT id, name, email, tags, joined, city
    FROM public.customers
  head: |
    :customer/{id} a :Customer ;
        :id {id} ;
        :name {name} ;
        :email {email} ;
        :tags {tags} ;
        :joined {joined} ;
        :customerCity :city/{city} .

# Entity: each row of public.products is identified by id.
- name: products
  source: shop
  sql: |
    SELECT id, name, price, weight, stocked
    FROM public.products
  head: |
    :product/{id} a :Product ;
        :id {id} ;
        :name {name} ;
        :price {price} ;
        :weight {weight} ;
        :stocked {stocked} .

# Relationship: public.wishes links public.customers to public.products.
- name: wishes
  source: shop
  sql: |
    SELECT customer_id, product_id
    FROM public.wishes
  head: |
    :customer/{customer_id} :wishes :product/{product_id} .
