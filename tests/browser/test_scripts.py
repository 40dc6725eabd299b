"""The store's reconciliation and the DOM patcher, run directly in the browser."""

import pytest

LOAD = """async () => {
    const base = document.querySelector('link[href$="js/main.js"]').href;
    for (const name of ['store', 'dom', 'focus', 'slider-range']) {
        Object.assign(window, await import(new URL(`${name}.js`, base)));
    }
    window.accepting = link => {
        const store = new Store();
        store.open(link);
        store.reconcile(store.request(), link, {});
        return store;
    };
}"""


@pytest.fixture(scope="module")
def run(desktop, site):
    """Runs the body of a function in which `root` is a new, empty element of the page."""
    page = desktop.new_page()
    page.route("**/_dash-layout", lambda route: route.abort())  # the modules are wanted, and not the dashboard
    page.goto(site)
    page.evaluate(LOAD)
    new_root = "const root = document.body.appendChild(document.createElement('div'));"
    yield lambda body: page.evaluate(f"() => {{ {new_root} {body} }}")
    page.close()


def test_the_servers_spelling_replaces_ours_but_not_a_newer_change(run):
    assert run("""
        const store = accepting({a: '1', b: '1', c: '1'});
        store.set({a: '2,50', b: '2'});
        const sent = store.request();
        store.set({b: '3', c: null});
        return [store.reconcile(sent, {a: '2.5', b: '2', c: '1', d: '0'}, {}), store.state];
    """) == [True, {"a": "2.5", "b": "3", "d": "0"}]


def test_a_refused_value_goes_back_to_the_last_good_one_and_keeps_its_text(run):
    assert run("""
        const store = accepting({a: '7'});
        store.set({a: 'x'});
        const shown = store.reconcile(store.request(), {a: '1'}, {a: 'not a number'});
        const {text, message} = store.refused.get('a');
        const next = store.reconcile(store.request(), {a: '7'}, {});
        const stillRefused = store.refused.has('a');
        store.set({a: '8'});
        return [shown, text, message, next, stillRefused, store.refused.size];
    """) == [False, "x", "not a number", True, True, 0]


def test_a_late_refusal_does_not_touch_a_field_that_was_mended_meanwhile(run):
    assert run("""
        const store = accepting({a: '7'});
        store.set({a: '1e'});
        const sent = store.request();
        store.set({a: '1e3'});
        return [store.reconcile(sent, {a: '1'}, {a: 'not a number'}), store.state, store.refused.size];
    """) == [False, {"a": "1e3"}, 0]


def test_a_transition_is_sent_until_it_is_answered_and_never_enters_the_state(run):
    assert run("""
        const store = accepting({view: 'edit', source: 'one', 'p.r': '1'});
        const earlier = store.request();
        store.begin('edit');
        store.set({source: 'two'});
        store.reconcile(earlier, earlier.state, {});
        const sent = store.request();
        store.reconcile(sent, sent.state, {});
        return [sent.transition.kind, sent.transition.before, Object.keys(sent.state), store.request().transition];
    """) == ["edit", {"view": "edit", "source": "one"}, ["view", "source", "p.r"], None]


def test_a_second_edit_follows_the_first_once_that_is_accepted(run):
    assert run("""
        const store = accepting({source: 'one'});
        const edit = source => (store.begin('edit'), store.set({source}), store.request());
        const first = edit('two');
        edit('three');
        store.reconcile(first, first.state, {});
        return [store.state.source, store.transition.before.source];
    """) == ["three", "two"]


def test_patching_gives_what_building_afresh_gives(run):
    assert run("""
        let seed = 1;
        const below = n => (seed = (seed * 48271) % 2147483647) % n;
        const attributes = () => Object.fromEntries(['class', 'key'].filter(() => below(2)).map(n => [n, below(2)]));
        const trees = depth => Array.from({length: below(4)}, () =>
            depth && below(3) ? [['p', 'b', 'svg'][below(3)], attributes(), ...trees(depth - 1)] : `text ${below(3)}`);
        return Array.from({length: 300}).filter(() => {
            const [nodes, afresh] = [trees(3), document.createElement('div')];
            patch(root, nodes);
            patch(afresh, nodes);
            return !root.isEqualNode(afresh);
        }).length;
    """) == 0  # fmt: skip


def test_patching_keeps_elements_and_what_the_user_did_unless_the_key_changes(run):
    assert run("""
        const draw = (key, words) => patch(root, [['div', {key}, ['input', {}], ['p', {'data-own': ''}], words]]);
        draw('a', 'one');
        const box = root.querySelector('input');
        box.focus();
        root.querySelector('p').append('drawn by a script');
        draw('a', '<img src=x>');
        const kept = [document.activeElement === box, root.textContent, root.querySelectorAll('img').length];
        draw('b', 'one');
        return [...kept, box.isConnected];
    """) == [True, "drawn by a script<img src=x>", 0, False]


def test_slots_nest_and_fall_back(run):
    assert run("""
        patch(root, [['div', {'data-slot': 'outer'}, 'empty']]);
        const outer = ['p', {}, ['span', {'data-slot': 'inner'}, 'waiting']];
        return [{}, {outer}, {outer, inner: ['b', {}, 'done']}, {outer}].map(contents => {
            fillSlots(root, contents);
            return root.textContent;
        });
    """) == ["empty", "waiting", "done", "waiting"]


def test_focus_moves_to_the_same_control_or_else_to_what_is_left(run):
    assert run("""
        root.dataset.slot = 'test';
        const draw = (...labels) => keepingFocus(() =>
            patch(root, [['p', {key: labels.join()}, ...labels.map(label => ['button', {}, label])]]));
        draw('Next');
        root.querySelector('button').focus();
        draw('Back', 'Next');
        const same = document.activeElement.textContent;
        draw('Done');
        return [same, document.activeElement === root];
    """) == ["Next", True]


def test_a_slider_widens_to_hold_any_allowed_value(run):
    assert run("""
        const linear = {low: 0.2, high: 8, log: false, zero: false, max: 70};
        const log = {low: 0.01, high: 1, log: true, zero: true};
        const cases = [[linear, 3], [linear, 30], [linear, 50], [linear, 0.1], [linear, -4], [linear, NaN],
                       [log, 0], [log, 1e-6], [log, -1]];
        return cases.map(([scale, value]) => widened(scale, value)).map(({low, high, log}) => [low, high, log]);
    """) == [
        *([0.2, high, False] for high in (8, 60, 70)),
        *([low, 8, False] for low in (0.05, -8, 0.2)),
        *([low, 1, True] for low in (0.01, 5e-7)),
        [-2, 1, False],
    ]
