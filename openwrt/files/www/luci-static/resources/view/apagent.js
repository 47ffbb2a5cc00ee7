'use strict';
'require view';
'require dom';
'require poll';
'require rpc';
'require uci';
'require ui';
'require apagent.settings as settings';
'require apagent.state as state';

// Each call starts Python, which takes a router seconds. So they are few, and one at a time.
const STATUS_EVERY_S = 60;
const REPORT_EVERY_MS = 15 * 60 * 1000;

const declare = (method, params) => rpc.declare({ object: 'apagent', method, params, reject: true });
const callStatus = declare('status');
const callReport = declare('report');
const callPause = declare('pause', ['seconds']);
const callResume = declare('resume');

// An answer has `output` or `error`.
function answerOf(call) {
	const firstLine = (error) => error.message.split('\n')[0]; // LuCI adds the stack
	return call.catch((error) => ({ error: _('apagent did not answer: %s').format(firstLine(error)) }));
}

function loadChart(version) {
	const url = (name) => `${L.resource('apagent', name)}?v=${encodeURIComponent(version)}`;
	return window.apagentChart || new Promise((resolve) => {
		const script = E('script', { src: url('chart.js') });
		script.onload = script.onerror = resolve;
		document.head.append(E('link', { rel: 'stylesheet', href: url('chart.css') }), script);
	});
}

return view.extend({
	load() {
		return Promise.all([answerOf(callStatus()), uci.load('apagent').then(() => true, () => false)]);
	},

	async render([answer, hasUci]) {
		this.format = answer.config?.format;
		this.reportedAtMs = 0;
		this.summary = E('div');
		this.radios = E('div');
		this.weeks = {};
		this.show(answer);
		this.refreshReport();

		const editable = this.format === 'uci' && hasUci;
		if (!editable)
			this.handleSave = this.handleSaveApply = this.handleReset = null;
		let skipFirst = true; // LuCI polls at once, and the status is fresh
		poll.add(() => {
			const skip = skipFirst || document.hidden;
			skipFirst = false;
			return skip ? Promise.resolve() : this.refresh();
		}, STATUS_EVERY_S);

		return E('div', {}, [
			E('h2', {}, [_('WiFi channels')]),
			this.summary,
			this.radios,
			editable ? await settings.form(answer.config) : settings.whyNoForm(answer.config),
		]);
	},

	show(answer) {
		this.status = answer.output ? JSON.parse(answer.output) : null;
		dom.content(this.summary, state.summary(this.status, answer, this.controls()));
		dom.content(this.radios, (this.status?.radios ?? []).map((radio) => {
			this.weeks[radio.name] ??= E('div', {}, [E('p', { class: 'spinning' }, [_('Loading the week…')])]);
			return state.radio(radio, this.weeks[radio.name]);
		}));
	},

	async refresh() {
		const answer = await answerOf(callStatus());
		if (answer.config && answer.config.format !== this.format)
			return window.location.reload();
		const known = Object.keys(this.weeks).length;
		this.show(answer);
		if (Object.keys(this.weeks).length > known || Date.now() > this.reportedAtMs + REPORT_EVERY_MS)
			await this.refreshReport();
	},

	async refreshReport() {
		if (!this.status?.radios.length)
			return;
		this.reportedAtMs = Date.now();
		const answer = await answerOf(callReport());
		const report = answer.output ? JSON.parse(answer.output) : null;
		if (report)
			await loadChart(report.apagent);
		for (const [name, node] of Object.entries(this.weeks))
			dom.content(node, report ? state.week(report, name) : [state.warning(answer.error)]);
	},

	controls() {
		if (!this.status)
			return [];
		const button = (label, style, call) => E('button', {
			class: `btn cbi-button cbi-button-${style}`,
			style: 'margin: 0 .5em .5em 0',
			disabled: L.hasViewPermission() ? null : '',
			click: ui.createHandlerFn(this, 'act', call),
		}, [label]);
		if (this.status.paused)
			return [button(_('Resume'), 'positive', () => callResume())];
		return [
			button(_('Pause for an hour'), 'neutral', () => callPause(3600)),
			button(_('Pause until I resume'), 'neutral', () => callPause()),
		];
	},

	async act(call) {
		const answer = await answerOf(call());
		if (answer.error)
			ui.addNotification(null, E('p', {}, [answer.error]), 'error');
		await this.refresh();
	},
});
