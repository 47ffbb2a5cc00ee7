# apagent and luci-app-apagent for OpenWrt's SDK or build system, from the bundle that `make openwrt`
# builds, so run that first. docs/packaging.md has the commands.

include $(TOPDIR)/rules.mk

APAGENT_CLONE:=$(realpath $(CURDIR))/..
APAGENT_BUNDLE:=$(APAGENT_CLONE)/build/apagent-openwrt.tar.gz

PKG_NAME:=apagent
PKG_VERSION:=$(shell sed -n 's/^__version__ = "\(.*\)"/\1/p' $(APAGENT_CLONE)/apagent/__init__.py)
PKG_RELEASE:=1
PKG_FILE_DEPENDS:=$(APAGENT_BUNDLE)
PKG_BUILD_DEPENDS:=python3/host
PYTHON3_PKG_BUILD:=0

include $(INCLUDE_DIR)/package.mk
include $(TOPDIR)/feeds/packages/lang/python/python3-package.mk

define Package/apagent
  SECTION:=net
  CATEGORY:=Network
  SUBMENU:=Wireless
  TITLE:=Picks each WiFi radio's channel and power
  DEPENDS:=+iw +python3-light +python3-logging +python3-urllib +python3-yaml
endef

define Package/apagent/description
  Picks each access point's channel and transmit power, with no controller and no messages
  between access points.
endef

define Package/apagent/conffiles
/etc/config/apagent
/etc/apagent/apagent.yaml
endef

define Package/luci-app-apagent
  SECTION:=luci
  CATEGORY:=LuCI
  SUBMENU:=3. Applications
  TITLE:=LuCI page for apagent
  DEPENDS:=+apagent +luci-base
  PKGARCH:=all
endef

define Package/luci-app-apagent/postinst
#!/bin/sh
[ -n "$${IPKG_INSTROOT}" ] || { rm -f /tmp/luci-indexcache*; /etc/init.d/rpcd reload; }
exit 0
endef
Package/luci-app-apagent/postrm=$(Package/luci-app-apagent/postinst)

define Build/Prepare
	$(INSTALL_DIR) $(PKG_BUILD_DIR)
	$(TAR) -xzf $(APAGENT_BUNDLE) -C $(PKG_BUILD_DIR) --strip-components=1
endef

define Build/Compile
	$(INSTALL_DIR) $(PKG_INSTALL_DIR)
	$(CP) $(PKG_BUILD_DIR)/files/. $(PKG_INSTALL_DIR)/
endef

define Py3Package/apagent/filespec
+|/usr/lib/apagent
endef

# The package still owns the YAML file, or an upgrade could remove the owner's as obsolete.
define Py3Package/apagent/install
	$(INSTALL_DIR) $(1)/usr $(1)/etc/apagent
	echo '# Any setting here puts this file in use in place of /etc/config/apagent.' \
		>$(1)/etc/apagent/apagent.yaml
	$(CP) $(PKG_INSTALL_DIR)/etc $(PKG_INSTALL_DIR)/lib $(1)/
	$(CP) $(PKG_INSTALL_DIR)/usr/bin $(1)/usr/
endef

define Package/luci-app-apagent/install
	$(INSTALL_DIR) $(1)/usr
	$(CP) $(PKG_INSTALL_DIR)/www $(1)/
	$(CP) $(PKG_INSTALL_DIR)/usr/libexec $(PKG_INSTALL_DIR)/usr/share $(1)/usr/
endef

$(eval $(call Py3Package,apagent))
$(eval $(call BuildPackage,apagent))
$(eval $(call BuildPackage,apagent-src))
$(eval $(call BuildPackage,luci-app-apagent))
