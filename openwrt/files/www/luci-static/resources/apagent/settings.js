'use strict';
'require baseclass';
'require form';
'require uci';

// The form for the main settings. The file may spell a value in more ways than a widget knows,
// so each is first brought to the widget's spelling: saving must not change what was left alone.

const TRUE = /^(1|true|yes|on|y|enabled)$/i;
const TIME = '(\\d{1,2})(?:[:.]([0-5]\\d))?';
const SPAN = new RegExp(`^${TIME}\\s*(?:[-\u2013\u2014]|to)\\s*${TIME}$`, 'i');

const textOf = (value) => [value ?? []].flat().join(',').trim();
const itemsOf = (text, between) => text.split(between).map((item) => item.trim()).filter(Boolean);
const isAuto = (text) => /^(auto)?$/i.test(text);

function checkSpan(text) {
	const match = SPAN.exec(text.trim());
	const [start, end] = match ? [1, 3].map((at) => match[at] * 60 + Number(match[at + 1] ?? 0)) : [];
	const good = match && Math.max(start, end) <= 1440 && start % 1440 !== end;
	return good || _('Write a span of the 24-hour clock, such as 03:00-05:00.');
}

function checkChannel(text) {
	const n = /^\d+$/.test(text) ? Number(text) : 0;
	const on5 = n % 4 === 0 && ((n >= 36 && n <= 64) || (n >= 100 && n <= 144));
	return (n >= 1 && n <= 14) || on5 || (n % 4 === 1 && n <= 233) || _('Write one channel, such as 6 or 36.');
}

function addOption(section, widget, key, title, description, normalise, check) {
	const option = section.option(widget, key, title, description);
	option.load = (id) => normalise(textOf(uci.get('apagent', id, key)));
	if (check)
		option.validate = (id, value) => [value].flat().filter(Boolean).map(check).find((verdict) => verdict !== true) ?? true;
	return option;
}

function addHours(section, key, title, description) {
	const spans = (text) => (/^none$/i.test(text) ? [] : itemsOf(text.replace(/(\d)\s+(?=\d)/g, '$1,'), /[,;]/));
	addOption(section, form.DynamicList, key, title, description, spans, checkSpan).placeholder = 'HH:MM-HH:MM';
}

function addChoice(section, key, title, description, normalise, choices) {
	const option = addOption(section, form.ListValue, key, title, description, (text) => (isAuto(text) ? '' : normalise(text)));
	for (const [value, label] of choices)
		option.value(value, label);
}

function addCount(section, key, title, description, most, placeholder) {
	const option = addOption(section, form.Value, key, title, description, (text) => (isAuto(text) ? '' : text));
	Object.assign(option, { datatype: `and(uinteger,max(${most}))`, placeholder });
}

function addOptions(section) {
	addOption(section, form.Flag, 'radar_channels', _('Use radar channels'),
		_('More room on 5 GHz. Checking one takes the radio off the air for a minute, so that waits until there is no client, or for the restart hours.'),
		(text) => (TRUE.test(text) ? '1' : '0'));
	addHours(section, 'limits_restart_hours', _('Restart hours'),
		_('When a radio may go off the air while its clients are idle, such as 03:00-05:00 in the time of the router.'));
	addHours(section, 'limits_quiet_hours', _('Quiet hours'), _('When it changes no channel.'));
	addOption(section, form.DynamicList, 'channels', _('Channels'),
		_('The channels to choose from, on all bands. With none, it takes the usual ones.'),
		(text) => (isAuto(text) ? [] : itemsOf(text, /[\s,;]/)), checkChannel);
	addChoice(section, 'min_width_mhz', _('Narrowest width'),
		_('It narrows a channel only where that is faster, and never goes wider than you set it.'),
		(text) => /\d+/.exec(text)?.[0] ?? '',
		[['', _('Keep my width')], ...['20', '40', '80', '160', '320'].map((mhz) => [mhz, `${mhz} MHz`])]);
	addChoice(section, 'outdoor', _('Place'), _('Outdoors, it keeps off the indoor-only channels.'),
		(text) => (TRUE.test(text) ? '1' : '0'),
		[['', _('As the radio says')], ['0', _('Indoors')], ['1', _('Outdoors')]]);
	addCount(section, 'power_max_reduction_db', _('Most power reduction (dB)'), _('0 leaves the power alone.'), 30, '6');
	addCount(section, 'limits_switches_per_day', _('Most switches a day'), _('0 keeps the channel.'), 86400, 'auto');
}

const paragraphs = (texts) => texts.map((text) => E('p', {}, [text]));

return baseclass.extend({
	async form(config) {
		const map = new form.Map('apagent');
		const main = uci.sections('apagent', 'apagent')[0]?.['.name'] ?? uci.add('apagent', 'apagent', 'main');
		addOptions(map.section(form.NamedSection, main, 'apagent'));
		const notes = [...config.notes];
		if (config.radios?.length)
			notes.push(_('That file lists radios: %s. Only those are steered, and their own options come before these.').format(config.radios.join(', ')));
		return E('div', {}, [E('h3', {}, [_('Settings')]), ...paragraphs(notes), await map.render()]);
	},

	whyNoForm(config) {
		if (!config)
			return E('div');
		const remedy = config.format === 'yaml'
			? _('So there is no form here. Edit the YAML file; or rename it, reload this page and enter its settings again.')
			: _('There is no form, as /etc/config/apagent is missing or uci cannot read it.');
		const notice = E('div', { class: 'alert-message notice' }, paragraphs([config.text, remedy]));
		return E('div', {}, [E('h3', {}, [_('Settings')]), notice]);
	},
});
