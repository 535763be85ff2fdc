<?xml version="1.0" encoding="ISO-8859-1"?>
<labels xmlns="http://mulan.sourceforge.net/labels">
<label name="tag&amp;2"><label name="tag&amp;0"/><label name="tag&amp;3"></label></label>
<label name="tag&amp;1"/>
</labels>
