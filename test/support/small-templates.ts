export const GREETING = { messages: [{ role: "user", content: "Hi" }] };

/** Templates, and what transformers renders for GREETING, or null if it fails. An interop test asks it again. */
export const SMALL_TEMPLATES: [template: string, text: string | null][] = [
  // White space around tags
  ["a\n  {% if true %}\n  b\n  {% endif %}\nc\n", "a\n  b\nc"],
  ["a {% if true %} b {% endif %} c\n\n", "a  b  c\n"],
  ["a\n  {%+ if true +%}\nb{% endif %}", "a\n  \nb"],
  ["a \n {{- 1 -}} \n b {#- note -#} c\n  {# note #}\nd", "a1bc\nd"],
  ["  {{ 1 }}\n{{ 2 }}\n  {% set x = 1 %}  {% set y = 2 %}.", "  1\n2\n  ."],
  ["{{ 'a\n  {% b %}\nc }}' }}", "a\n  {% b %}\nc }}"],
  ["{% raw %}{{ a }} {%- endraw %}\nb", "{{ a }}b"],
  ["a\n {% generation %}\n{% set x = 1 %}b\n {%- endgeneration %}\n{{ x }}", "a\nb"],
  // Literals, and how values print
  [
    "{% set t = {1: 'a', 'b': {2: none}} %}{{ t[1] }} {{ t }} {{ t.get(1) }} {{ 1 in t }}",
    "a {1: 'a', 'b': {2: None}} a True",
  ],
  [
    "{{ none }} {{ true }} {{ missing }} {{ [none, false, 1.0, (1,), (), missing] }}",
    "None True  [None, False, 1.0, (1,), (), Undefined]",
  ],
  [
    "{{ [\"it's\", 'a\"b', '\\'\"', 'é\\n\\xa0\\u200b😀\\U000e0001'] }}",
    "[\"it's\", 'a\"b', '\\'\"', 'é\\n\\xa0\\u200b😀\\U000e0001']",
  ],
  ["{{ '\\d \\101 \\x41 \\\\ ' \"b\" }}", "\\d A A \\ b"],
  [
    "{{ 1e16 }} {{ 1e-5 }} {{ 0.1 + 0.2 }} {{ 1_000 }} {{ 4 / 2 }} {{ [[1, 2]].0.1 }}",
    "1e+16 1e-05 0.30000000000000004 1000 2.0 2",
  ],
  // Operators
  ["{{ -7 // 2 }} {{ -7 % 3 }} {{ 2 ** 3 ** 2 }} {{ 2 ** -1 }} {{ 1 + 2 * 3 - -1 }} {{ true + 1 }}", "-4 2 64 0.5 8 2"],
  [
    "{{ 'a' + 1 ~ 2 }} {{ none ~ missing ~ [1] }} {{ 'ab' * 2 }} {{ 2 * [0] }} {{ (1,) + (2,) }}",
    "a12 None[1] abab [0, 0] (1, 2)",
  ],
  [
    "{{ 1 < 2 < 2 }} {{ '😀' > '\\uffff' }} {{ [1, 2] < [1, 3] }} {{ 'a' not in missing }} {{ none in [none] }}",
    "False True True True True",
  ],
  [
    "{{ [1] == [1.0] }} {{ [1] == (1,) }} {{ {'a': []} == {'a': []} }} {{ '1' == 1 }} {{ '' == false }} {{ none == missing }}",
    "True False True False False False",
  ],
  [
    "{{ [] or 'a' }} {{ {} and 'b' }} {{ 1 or 0 and 0 }} {{ not 1 == 2 }} {{ 1 if 0 }} {{ 1 if 0 else 2 if 0 else 3 }}",
    "a {} 1 True  3",
  ],
  [
    "{{ '%s: %d%% %r' % ('a', 1, 'b') }} {{ '{}{{{x}}}'.format(1, x=none) }} {{ '%s' | format([1]) }}",
    "a: 1% 'b' 1{None} [1]",
  ],
  ["{{ '<' + '\"a\"' | safe + \"'\" }} {{ '<' ~ '<' | safe }} {{ '<&' | e }}", '&lt;"a"&#39; << &lt;&amp;'],
  ["{{ 'a' + 1 }}", null],
  ["{{ 'a' + none }}", null],
  ["{{ 1 in none }}", null],
  ["{{ 1 // 0 }}", null],
  // Members
  [
    "{{ '😀ab'[0] }} {{ '😀ab' | length }} {{ '😀ab'[::-1] }} {{ [1, 2, 3][-2:] }} {{ [1, 2, 3][5:-9:-2] }} {{ [1][3] }}",
    "😀 3 ba😀 [2, 3] [3, 1] ",
  ],
  [
    "{% set d = {'items': 1, 'pop': 2} %}{{ d.items is callable }} {{ d['items'] }} {{ d.get('x') }} {{ d.get('x', 0) }}",
    "True 1 None 0",
  ],
  [
    "{{ messages.length }}{{ messages.constructor }}{{ 'a'.constructor }}{{ {}.__proto__ }}{{ none.a }}{{ toString }}",
    "",
  ],
  ["{{ missing.a }}", null],
  ["{% set a = [] %}{{ a.append(1) }}", null],
  // Methods of text
  [
    "[{{ '\\x1c\\x85 a \\ufeff' | trim == 'a \\ufeff' }}{{ '\\n a\\n'.strip('\\n') }}|{{ 'xya y'.lstrip('yx') }}|{{ 'a😀'.rstrip('😁') }}]",
    "[True a|a y|a😀]",
  ],
  [
    "{{ ' a\\x1fb  c '.split() }} {{ ' a b  c '.split(none, 1) }} {{ 'a,,b'.split(',', maxsplit=1) }} {{ ''.split(',') }}",
    "['a', 'b', 'c'] ['a', 'b  c '] ['a', ',b'] ['']",
  ],
  [
    "{{ 'a.b.c'.rsplit('.', 1) }} {{ 'a\\r\\n\\x85b\\n'.splitlines() }} {{ '-'.join(['a', 'b']) }} {{ '😀aa'.find('a') }}",
    "['a.b', 'c'] ['a', '', 'b'] a-b 1",
  ],
  [
    "{{ 'aaa'.replace('a', '$&', 2) }} {{ 'a😀'.replace('', '-') }} {{ 'abab'.count('ab') }} {{ 'aba'.rfind('a') }}",
    "$&$&a -a-😀- 2 2",
  ],
  [
    "{{ 'ab'.startswith(('x', 'a')) }} {{ 'ab'.endswith('a') }} {{ 'aab'.removeprefix('a') }} {{ 'ab'.removesuffix('') }}",
    "True False ab ab",
  ],
  [
    "{{ \"they're a_b-C\".title() }} {{ \"they're a_b-C\" | title }} {{ 'aB ΟΣ'.capitalize() }} {{ 'ß'.upper() }}",
    "They'Re A_B-C They're A_b-C Ab ος SS",
  ],
  ["{{ ' '.isspace() }} {{ ''.isalpha() }} {{ 'é1'.isalnum() }} {{ '١2'.isdigit() }}", "True False True True"],
  // Filters and tests
  ["{{ tools | selectattr('type', 'equalto', 'function') | list }} {{ tools | map(attribute='a') | list }}", "[] []"],
  [
    "{{ 'yes' if [] | select else 'no' }} {% set g = [1, 2] | reject('odd') %}{{ g | list }}{{ g | list }}",
    "yes [2][]",
  ],
  ["{{ [] | select | length }}", null],
  [
    "{{ [{'a': {'b': 1}}, {'a': {}}] | map(attribute='a.b', default=0) | sum }} {{ [' a'] | map('replace', ' ', '_') | first }}",
    "1 _a",
  ],
  ["{{ [{'a': 0}, {}] | rejectattr('a', 'defined') | list }} {{ [1, 2] | select('in', [2]) | list }}", "[{}] [2]"],
  [
    "{{ ['b', 'A', 'a', 'B'] | sort }} {{ ['b', 'A', 'a'] | unique | join }} {{ ['b', 'A', 'B'] | max }} {{ [] | min }}",
    "['A', 'a', 'b', 'B'] bA b ",
  ],
  [
    "{{ {'b': 1, 'C': 0} | dictsort }} {{ {'b': 1, 'C': 0} | dictsort(by='value') }} {{ missing | items | list }}",
    "[('b', 1), ('C', 0)] [('C', 0), ('b', 1)] []",
  ],
  [
    "{{ [1, none] | join(', ') }} {{ 'ab' | list }} {{ 'ab' | last }} {{ [1, 2] | reverse | list }} {{ none | trim }}",
    "1, None ['a', 'b'] b [2, 1] None",
  ],
  [
    "{{ none | default(1) }} {{ '' | default(1, true) }} {{ missing | d(none) }} {{ missing | length }}",
    "None 1 None 0",
  ],
  [
    "{{ '12a' | int }} {{ ' 2.9' | int }} {{ none | int(5) }} {{ '1e3' | float }} {{ -2 | abs }} {{ 1.5 | int }}",
    "0 2 5 1000.0 2 1",
  ],
  ["{{ 'a\\n\\nb\\n' | indent(2) }}|{{ 'a\\n\\nb' | indent('>', true, true) }}", "a\n\n  b\n|>a\n>\n>b"],
  [
    "{{ {'é': [1.0, none, '<\\x7f😀'], 1: {}} | tojson }} {{ 'é😀' | tojson(true) }}",
    '{"é": [1.0, null, "<😀"], "1": {}} "\\u00e9\\ud83d\\ude00"',
  ],
  [
    "{{ {'b': [1], 'B': []} | tojson(indent=1, sort_keys=true) }} {{ [1, {'a': 2}] | tojson(separators=(',', ':')) }}",
    '{\n "B": [],\n "b": [\n  1\n ]\n} [1,{"a":2}]',
  ],
  ["{{ missing | tojson }}", null],
  [
    "{{ {} is iterable }} {{ none is iterable }} {{ true is number }} {{ true is integer }} {{ 'a' is sequence }}",
    "True False True False True",
  ],
  [
    "{{ 0 is sameas false }} {{ 6 is divisibleby 3 }} {{ 1 is not eq(1) }} {{ 1 is even or 1 is odd }}",
    "False True False True",
  ],
  ["{% if false %}{{ 1 | nothing }}{% endif %}a", "a"],
  ["{{ 1 | nothing }}", null],
  // Statements
  ["{% set x = 0 %}{% for i in range(1, 6, 2) %}{{ x }}{% set x = i %}{% endfor %}{{ x }}", "0000"],
  [
    "{% set n = namespace(x=0) %}{% for i in range(3) %}{% set n.x = n.x + i %}{% endfor %}{{ n.x }} {{ dict({'a': 1}, b=2) }}",
    "3 {'a': 1, 'b': 2}",
  ],
  [
    "{% for c in 'a😀bc' if c != 'b' %}{{ loop.index }}{{ loop.revindex0 }}{{ loop.previtem }}{{ loop.cycle('x', 'y') }} {% endfor %}",
    "12x 21ay 30😀x ",
  ],
  [
    "{% for i in range(9) %}a{% if i == 0 %}{% continue %}{% elif i == 2 %}{% break %}{% endif %}{{ i }}{% endfor %}",
    "aa1a",
  ],
  ["{% for i in missing %}a{% else %}b{% endfor %}{% for i in [1] %}{% break %}{% else %}c{% endfor %}", "bc"],
  ["{% for i, (a, b) in [(0, 'xy')] %}{{ b }}{% endfor %}{% set a, b = 1, 2 %}{{ a }}{{ b }}", "y12"],
  ["{% for i in none %}{% endfor %}", null],
  ["{% set a | upper %}b{{ 1 }}{% endset %}{{ a }}{% filter trim | upper %} c {% endfilter %}", "B1C"],
  [
    "{% macro f(n, m=n + 1) %}{{ m }}{{ x }}{{ f(n - 1) if n }}{% endmacro %}{% for x in 'a' %}{{ f(*[1], **{'m': 7}) }}{% endfor %}",
    "71",
  ],
  ["{% macro f(a) %}<{{ caller(a) }}>{% endmacro %}{% call(b) f(1) %}{{ b }}{% endcall %}", "<1>"],
  ["{% macro f(a) %}{% endmacro %}{{ f(1, 2) }}", null],
  ["{% set d = {} %}{% set d.a = 1 %}", null],
  ["{{ range(100001) | length }}", null],
  ["{% if true %}", null],
  ["{{ 1", null],
  ["{{ strftime_now('%d %b %Y') }} {{ documents }} {{ messages[0].content }}", "26 Jul 2024 None Hi"],
];
