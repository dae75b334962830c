- name: films
  source: films
  sql: SELECT episode, title, released FROM film
  head: |
    :film/{episode} a :Film ; :title {title} ;
      :episode {episode} ; :released {released} .

- name: appearances
  source: films
  sql: SELECT who, episode FROM appearance
  head: ":character/{who} :appearsIn :film/{episode} ."

- name: sabers # the paper's m2
  source: films
  sql: SELECT id, colour, held_by FROM prop WHERE kind = 'saber'
  head: |
    :character/{held_by} :usesWeapon :prop/{id} .
    :prop/{id} a :LightSaber ; :colour {colour} .

- name: blasters
  source: films
  sql: SELECT id, held_by FROM prop WHERE kind = 'blaster'
  head: ":character/{held_by} :usesWeapon :prop/{id} ."

- name: sales
  source: films
  sql: SELECT id, episode, hour, tickets FROM sales
  head: ":sales/{id} :salesOf :film/{episode} ; :hour {hour} ; :tickets {tickets} ."

- name: ships
  source: ships
  collection: ships
  columns:
    length: {path: specs.length, type: numeric}
  head: ":ship/{_id} :model {model} ; :length {length} ."

- name: fighters
  source: ships
  collection: ships
  pipeline: [{$match: {kind: fighter}}]
  head: ":ship/{_id} a :StarFighter ."

- name: freighters
  source: ships
  collection: ships
  pipeline: [{$match: {kind: freighter}}]
  head: ":ship/{_id} a :Freighter ."

- name: crews
  source: ships
  collection: ships
  unwind: [pilots]
  head: ":character/{pilots} :pilotOf :ship/{_id} ."

# The paper's m1: each member flies some fighter, but no source says which.
- name: squadrons
  source: ships
  collection: squadrons
  unwind: [members]
  head: |
    :character/{members} :pilotOf ?ship .
    ?ship a :StarFighter .
