# SPDX-License-Identifier: GPL-2.0 OR MIT
# Neither make nor Kbuild can quote a path. So each Makefile includes this first, to refuse
# a path that they would split or expand before anything is written.
special := \# $$ % : ; = ' " ` \ ( ) & | < > * ? [ ]

# $(call refuse-path,PATH,CURE)
refuse-path = $(if $(word 2,x$1x)$(strip $(foreach c,$(special),$(findstring $c,$1))), \
	$(error cannot use '$1', as make cannot handle a space or special character in a path; $2))

$(call refuse-path,$(CURDIR),move the checkout)
$(foreach name,KDIR PREFIX LIBDIR UDEVDIR,$(call refuse-path,$($(name)),set another $(name)))
