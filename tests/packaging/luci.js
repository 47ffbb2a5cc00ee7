// Stands in for LuCI: as little of its API as the page uses. As in LuCI, E() and dom.content()
// take a lone string for HTML. The test sets `sources` and `answers`.

window.calls = [];
window.options = {};
window._ = (text) => text;
String.prototype.format = function (value) { return this.replace(/%[sd]/, () => value); };
window.L = { hasViewPermission: () => true };

function content(node, children) {
	if (typeof children === 'string')
		node.innerHTML = children;
	else
		node.replaceChildren(...[children ?? []].flat());
	return node;
}

window.E = (tag, attributes, children) => {
	const node = document.createElement(tag);
	for (const [name, value] of Object.entries(attributes ?? {})) {
		if (typeof value === 'function')
			node.addEventListener(name, value);
		else if (value != null)
			node.setAttribute(name, value);
	}
	return content(node, children);
};

const extend = (members) => members;
const modules = {
	baseclass: { extend },
	view: { extend },
	dom: { content },
	poll: { add() {} },
	ui: { createHandlerFn: (owner, name, ...given) => () => owner[name](...given) },
	uci: { load: async () => {}, sections: () => [{ '.name': 'main' }], get: () => window.stored },
	rpc: {
		declare: ({ method }) => async (...given) => {
			calls.push([method, ...given]);
			return answers[method] ?? {};
		},
	},
	form: {
		Map: class {
			section() { return { option: (widget, key) => (options[key] = { value() {} }) }; }
			render() { return E('form'); }
		},
	},
};

function require(name) {
	if (!modules[name]) {
		const needs = [...sources[name].matchAll(/^'require (\S+?)(?: as (\w+))?';$/gm)];
		const build = new Function(...needs.map((need) => need[2] ?? need[1]), sources[name]);
		modules[name] = build(...needs.map((need) => require(need[1])));
	}
	return modules[name];
}

window.page = require('view.apagent');
page.load().then((data) => page.render(data)).then((node) => document.body.append(node));
